!> What condensation does to the droplets' tail.
!>
!> New droplets first add the tail of their gamma distribution. The rest of the water then takes qc
!> to r qc, and the shape s = tail/(qc (xc/x40)**3) to s', where
!>
!>     s'**alpha = 1 + (s**alpha - 1) r**(-4 alpha (1 - b))
!>
!> Here b is the host's `broadening`, and alpha the scheme's `narrowing`. With b = 1 the shape is
!> kept, so the tail grows as r**4. With b = 0 droplets grow by diffusion, and their sizes close up.
module warmrain_condensed_tail
  use warmrain_cells, only: host_block_t, lanes, no_number, no_water
  use warmrain_constants, only: mass_per_radius_cubed, new_droplet_radius
  use warmrain_host_terms, only: broadening, nu
  use warmrain_kinds, only: wp
  use warmrain_power_laws, only: power
  use warmrain_third_moments, only: gamma_tail_shape, least_tail_share
  use warmrain_traits, only: limits_t, traits_t
  use warmrain_vector_math, only: exp_array, log_array
  implicit none
  private
  public :: condense_tail

  real(wp), parameter :: new_droplet_mass = real(mass_per_radius_cubed*new_droplet_radius**3, wp)

contains

  !> The result may lie beyond the possible values.
  pure subroutine condense_tail(traits, n, host, new_droplets, old_qc, nc, qc, tail)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(host_block_t), intent(in) :: host
    real(wp), intent(in) :: new_droplets(n), old_qc(n)  !< [kg-1], [kg kg-1]
    real(wp), intent(in) :: nc(n), qc(n)  !< afterwards
    real(wp), intent(inout) :: tail(n)    !< possible on entry
    real(wp), dimension(lanes) :: before, after, activated, shape, growth, gained, by_shape

    before(:n) = max(old_qc, 0.0_wp)
    after(:n) = max(qc, 0.0_wp)
    gained(:n) = min(max(after(:n) - before(:n), 0.0_wp), new_droplets*new_droplet_mass)
    activated(:n) = before(:n) + gained(:n)
    associate (new_shape => gamma_tail_shape(host%term(:n, nu)), limits => traits%limits)
      tail = tail + gained(:n)*new_shape*share_if_equal(limits, new_droplets, gained(:n))
      ! Droplets that had no water have no shape of their own, and take that of new ones.
      shape(:n) = merge(tail/max(activated(:n), no_water) &
                        /share_if_equal(limits, nc, activated(:n)), new_shape, &
                        before(:n) > no_water)
    end associate
    growth(:n) = merge(after(:n)/max(activated(:n), no_water), 1.0_wp, activated(:n) > no_water)
    if (traits%fixed_droplet_number) call dilute_excess(n, host%term(:, nu), growth, shape)
    growth(:n) = max(growth(:n), 1.0_wp)
    call narrow(n, traits%narrowing, host%term(:, broadening), growth, shape)
    by_shape(:n) = after(:n)*(shape(:n)*share_if_equal(traits%limits, nc, after(:n)))
    ! Whole droplets evaporate. If their number is held they shrink instead, which takes more tail.
    where (after(:n) < before(:n)) tail = tail*(after(:n)/max(before(:n), tiny(tail)))
    where (after(:n) > before(:n)) tail = by_shape(:n)
    if (traits%fixed_droplet_number) then
      where (after(:n) < before(:n)) tail = min(tail, by_shape(:n))
    end if
  end subroutine condense_tail

  !> tail/qc if all these droplets had their mean mass, within its limits.
  elemental function share_if_equal(limits, nc, qc) result(share)
    type(limits_t), intent(in) :: limits
    real(wp), intent(in) :: nc, qc
    real(wp) :: share

    share = least_tail_share(min(max(qc/max(nc, no_number), limits%min_cloud), limits%max_cloud))
  end function share_if_equal

  !> Where the host holds the number, dilution leaves few large droplets among many without water,
  !> which is a very wide shape. The new water really goes to fresh droplets. So the logarithm of
  !> the shape's excess over theirs shrinks with the share 1/r of the water that is old.
  !>
  !> Evaporation takes the same law with r < 1, so that a cycle of the two leaves the shape alone.
  !> But no droplet grows by it, so the shape rises by at most 1/r**3. Cycles therefore wear down
  !> an excess of over exp(3).
  pure subroutine dilute_excess(n, new_nu, r, s)
    integer, intent(in) :: n
    real(wp), intent(in) :: new_nu(n), r(n)
    real(wp), intent(inout) :: s(n)
    real(wp), parameter :: least_r = 1.0e-4_wp  !< prevents an overflow
    real(wp), dimension(lanes) :: excess, per_r, log_per_r, factor

    call log_array(n, max(s/gamma_tail_shape(new_nu), 1.0_wp), excess)
    per_r(:n) = 1/max(r, least_r)
    call log_array(n, per_r, log_per_r)
    call exp_array(n, min(excess(:n)*(per_r(:n) - 1), 3*max(log_per_r(:n), 0.0_wp)), factor)
    s = s*factor(:n)
  end subroutine dilute_excess

  !> Takes the shape from s to s'.
  pure subroutine narrow(n, alpha, b, r, s)
    integer, intent(in) :: n
    real(wp), intent(in) :: alpha, b(n), r(n)
    real(wp), intent(inout) :: s(n)
    real(wp), dimension(lanes) :: log_r, kept, root

    call log_array(n, r, log_r)
    call exp_array(n, -4*alpha*(1 - b)*log_r(:n), kept)
    call power(n, max(s, 1.0_wp), alpha, root)
    call power(n, 1 + (root(:n) - 1)*kept(:n), 1/alpha, s)
  end subroutine narrow
end module warmrain_condensed_tail
