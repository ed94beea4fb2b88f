!> Books what a sub-step changed to the processes that changed it.
module warmrain_step_budget
  use warmrain_cells, only: lanes
  use warmrain_kinds, only: sp, wp
  use warmrain_moments, only: cloud_mass, cloud_number, moment_count, rain_mass, rain_number
  use warmrain_processes, only: accretion_mass, autoconversion_cloud_number, autoconversion_mass, &
                                autoconversion_rain_number, breakup_rain_number, &
                                collision_processes, self_collection_cloud_number, &
                                self_collection_rain_number
  implicit none
  private
  public :: add_to_budget

contains

  !> Shares the changes that the step made among the processes, in proportion to their rates.
  !> Rain self-collection closes its budget, and so stops at the size limit.
  pure subroutine add_to_budget(n, h, all_rates, now, next, all_budget)
    integer, intent(in) :: n
    real(sp), intent(in) :: h(n)  !< [s]
    real(wp), intent(in) :: all_rates(lanes, collision_processes)  !< means over the sub-step
    real(wp), intent(in) :: now(lanes, moment_count), next(lanes, moment_count)  !< the moments
    real(wp), intent(inout) :: all_budget(lanes, collision_processes)  !< [kg kg-1], [kg-1]
    real(wp), parameter :: rounding = 1.0e-5_wp  !< of a rate, in single precision
    real(wp), dimension(lanes) :: moved, born, broken, gained

    associate (budget => all_budget(:n, :), rates => all_rates(:n, :))
      ! The smaller part of the water holds the change more precisely.
      moved(:n) = max(merge(next(:n, rain_mass) - now(:n, rain_mass), &
                           now(:n, cloud_mass) - next(:n, cloud_mass), &
                           now(:n, rain_mass) < now(:n, cloud_mass)), 0.0_wp)
      call share_out(moved(:n), rates(:, autoconversion_mass:accretion_mass), &
                     budget(:, autoconversion_mass:accretion_mass))
      moved(:n) = max(now(:n, cloud_number) - next(:n, cloud_number), 0.0_wp)
      call share_out(moved(:n), &
                     rates(:, autoconversion_cloud_number:self_collection_cloud_number), &
                     budget(:, autoconversion_cloud_number:self_collection_cloud_number))
      born(:n) = h*rates(:, autoconversion_rain_number)
      broken(:n) = h*rates(:, breakup_rain_number)
      gained(:n) = next(:n, rain_number) - now(:n, rain_number)
      ! The births take their own rounding, which could swamp a far smaller self-collection.
      moved(:n) = gained(:n) + h*rates(:, self_collection_rain_number) - born(:n) - broken(:n)
      born(:n) = born(:n) + min(max(moved(:n), -rounding*born(:n)), rounding*born(:n))
      budget(:, autoconversion_rain_number) = budget(:, autoconversion_rain_number) + born(:n)
      budget(:, breakup_rain_number) = budget(:, breakup_rain_number) + broken(:n)
      where (rates(:, self_collection_rain_number) > 0)
        budget(:, self_collection_rain_number) = budget(:, self_collection_rain_number) &
            + max(born(:n) + broken(:n) - gained(:n), 0.0_wp)
      end where
    end associate
  end subroutine add_to_budget

  pure subroutine share_out(amount, rates, budget)
    real(wp), intent(in) :: amount(:), rates(:, :)
    real(wp), intent(inout) :: budget(:, :)
    real(wp) :: total(lanes)
    integer :: n, p

    n = size(amount)
    total(:n) = tiny(1.0_wp)
    do p = 1, size(rates, 2)
      total(:n) = total(:n) + rates(:, p)
    end do
    do p = 1, size(rates, 2)
      budget(:, p) = budget(:, p) + amount*(rates(:, p)/total(:n))
    end do
  end subroutine share_out
end module warmrain_step_budget
