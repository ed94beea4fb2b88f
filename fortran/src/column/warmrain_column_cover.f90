!> The shares of each layer's area that its droplets and its rain cover.
!>
!> A host's fraction describes the water that is in a layer, but water that falls in brings the
!> cover that it had. So a layer's cover is the mean of the two, weighted by the layer's own water
!> and by the water that fell in. Both are told from the present state alone, with no memory of how
!> it came about, so that one long step agrees with many short ones.
!>
!> All arrays run from the top down, and the moments are means over the whole cell.
module warmrain_column_cover
  use warmrain_cells, only: no_water
  use warmrain_host_terms, only: least_fraction
  use warmrain_kinds, only: wp
  implicit none
  private
  public :: find_cloud_cover, add_settled_droplets, diagnose_precipitation_fraction
  public :: find_rain_cover

  !> About how far droplets and raindrops fall in an hour [m]. The layer above can have supplied its
  !> own mixing ratio over that depth, and no more.
  real(wp), parameter :: droplet_reach = 200, rain_reach = 1.0e4_wp
  !> Water within its cover: what a wet cloud holds, and more than any cloud or shower [kg kg-1].
  real(wp), parameter :: wet_cloud = 3.0e-3_wp, densest_water = 0.02_wp
  !> Less than this share of something counts for less and less. See fading_weight.
  real(wp), parameter :: small_share = 0.1_wp

contains

  !> A cloud fraction owns as much water as a wet cloud would hold in it. But a sliver, with a small
  !> share of the cell, is trusted only with the in-cloud water of the layer above, since settling
  !> does not concentrate droplets. The rest fell in, as far as the layer above could supply it.
  pure subroutine find_cloud_cover(n, cloud_fraction, per_thickness, qc, cover)
    integer, intent(in) :: n
    real(wp), intent(in) :: cloud_fraction(n)  !< as the host gave it
    real(wp), intent(in) :: per_thickness(n)   !< [m-1]
    real(wp), intent(in) :: qc(n)              !< [kg kg-1]
    real(wp), intent(out) :: cover(n)
    real(wp) :: trusted, own  ! water within the fraction, and as a mean over the cell [kg kg-1]
    integer :: k

    cover = cloud_fraction
    do k = 2, n
      if (cover(k - 1) <= cloud_fraction(k)) cycle
      trusted = max(fading_weight(cloud_fraction(k), 1.0_wp)*wet_cloud, qc(k - 1)/cover(k - 1))
      own = max(cloud_fraction(k)*trusted, qc(k) - qc(k - 1)*(droplet_reach*per_thickness(k)))
      cover(k) = mixed_cover(qc(k), own, cloud_fraction(k), cover(k - 1))
    end do
  end subroutine find_cloud_cover

  !> A prescribed droplet number does not fall with the water, and belongs to the host's own cloud
  !> fraction. So the further area that settled water covers gets the in-cloud number from above.
  pure subroutine add_settled_droplets(n, cloud_fraction, cover, nc)
    integer, intent(in) :: n
    real(wp), intent(in) :: cloud_fraction(n), cover(n)
    real(wp), intent(inout) :: nc(n)  !< [kg-1]
    real(wp) :: above  ! in cloud [kg-1]
    integer :: k

    do k = 2, n
      if (cover(k) <= cloud_fraction(k)) cycle
      above = nc(k - 1)/cover(k - 1)
      nc(k) = max(nc(k), min(nc(k), cloud_fraction(k)*above) + (cover(k) - cloud_fraction(k))*above)
    end do
  end subroutine add_settled_droplets

  !> Maximum overlap: rain covers as much as the widest cloud in or above its layer.
  !>
  !> Each cloud's cover is weighted by its water, so that a wisp does not count beside the column's
  !> wettest cloud. A cloud that is wider than the column's mean is judged by the water that it has
  !> within that mean cover. Where all the clouds above are wisps beside the rain, they cannot have
  !> made it, and the fraction tends to 1.
  pure subroutine diagnose_precipitation_fraction(n, cloud_cover, qc, qr, fraction)
    integer, intent(in) :: n
    real(wp), intent(in) :: cloud_cover(n)
    real(wp), intent(in) :: qc(n), qr(n)  !< [kg kg-1]
    real(wp), intent(out) :: fraction(n)
    real(wp) :: wettest, mean_cover, weight, from_clouds
    real(wp) :: widest, greatest_weight, most_cloud, most_rain  ! in and above the layer
    integer :: k

    wettest = maxval(qc)
    mean_cover = sum(qc*cloud_cover)/max(sum(qc), no_water)
    widest = 0
    greatest_weight = tiny(weight)
    most_cloud = 0
    most_rain = 0
    do k = 1, n
      weight = fading_weight(qc(k)*min(mean_cover/cloud_cover(k), 1.0_wp), wettest)
      widest = max(widest, weight*cloud_cover(k))
      greatest_weight = max(greatest_weight, weight)
      most_cloud = max(most_cloud, qc(k))
      most_rain = max(most_rain, qr(k))
      from_clouds = fading_weight(most_cloud, most_rain)
      fraction(k) = max(from_clouds*(widest/greatest_weight) + (1 - from_clouds), least_fraction)
    end do
  end subroutine diagnose_precipitation_fraction

  !> Rain crosses a layer within minutes. So it is the layer's own only where there is more of it
  !> than in the layer above, and cloud that could have made it. It fills at least that cloud.
  pure subroutine find_rain_cover(n, cloud_cover, per_thickness, qc, qr, cover)
    integer, intent(in) :: n
    real(wp), intent(in) :: cloud_cover(n)
    real(wp), intent(in) :: per_thickness(n)  !< [m-1]
    real(wp), intent(in) :: qc(n), qr(n)      !< [kg kg-1]
    real(wp), intent(inout) :: cover(n)       !< on entry, the precipitation fraction
    real(wp) :: own  ! [kg kg-1]
    integer :: k

    cover = max(cover, fading_weight(qc, qr)*cloud_cover)
    do k = 2, n
      if (cover(k - 1) <= cover(k)) cycle
      own = max(min(qr(k) - qr(k - 1), qc(k)), qr(k) - qr(k - 1)*(rain_reach*per_thickness(k)))
      cover(k) = mixed_cover(qr(k), own, cover(k), cover(k - 1))
    end do
  end subroutine find_rain_cover

  !> The cover of a layer's water, of which all but its own has fallen in. An empty layer hands on
  !> the cover from above, and a fraction of 0 owns no water.
  elemental function mixed_cover(water, own, fraction, cover_above) result(cover)
    real(wp), intent(in) :: water, own  !< [kg kg-1]
    real(wp), intent(in) :: fraction, cover_above
    real(wp) :: cover, own_share

    own_share = min(max(own, 0.0_wp), water, (fraction - least_fraction)*densest_water) &
                /max(water, no_water)
    cover = own_share*fraction + (1 - own_share)*cover_above
  end function mixed_cover

  !> 1 if the part is at least a small_share of the whole. Below that it falls smoothly to 0.
  elemental function fading_weight(part, whole) result(weight)
    real(wp), intent(in) :: part, whole
    real(wp) :: weight, enough, t

    enough = max(small_share*whole, no_water)
    t = min(part, enough)/enough
    weight = t*t*(3 - 2*t)
  end function fading_weight
end module warmrain_column_cover
