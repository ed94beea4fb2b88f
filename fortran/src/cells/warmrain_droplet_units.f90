!> Looks for droplet numbers given per cm3.
!>
!> Advection leaves single cells with mass and little number, so the call draws a warning only
!> if none of its cells has a plausible number.
module warmrain_droplet_units
  use warmrain_faults, only: faults_t, note_few_droplets
  use warmrain_kinds, only: wp
  implicit none
  private
  public :: screen_droplet_units

  real(wp), parameter :: plausible = 1.0e4_wp  !< the least plausible nc [kg-1]
  real(wp), parameter :: cloudy = 1.0e-5_wp    !< the least qc that needs droplets [kg kg-1]

contains

  !> For usable cells, which the host numbers from `first` in steps of `stride`.
  pure subroutine screen_droplet_units(n, nc, qc, first, stride, faults)
    integer, intent(in) :: n, first, stride
    real(wp), intent(in) :: nc(n), qc(n)
    type(faults_t), intent(inout) :: faults
    integer :: i

    if (count(nc >= 1) == 0) return
    faults%has_plausible_droplets = any(nc >= plausible)
    do i = 1, merge(0, n, faults%has_plausible_droplets)
      if (nc(i) < 1 .or. qc(i) <= cloudy) cycle
      call note_few_droplets(nc(i), first + (i - 1)*stride, faults)
    end do
  end subroutine screen_droplet_units
end module warmrain_droplet_units
